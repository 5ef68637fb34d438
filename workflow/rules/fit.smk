# From samples to a method's answers. A file's name carries the fingerprint of its code.


rule fit:
    input:
        samples_to_fit,
    output:
        result(FIT),
    log:
        result("logs/fit/{name}/{cell}-{code}-{first}-{last}.log"),
    priority: lambda wildcards: FILES.priority(wildcards.name, wildcards.cell)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=fit_minutes,
    params:
        spec=lambda wildcards: json.dumps(plan.job_spec(CONFIG, wildcards.name)),
    message:
        "Fitting {wildcards.name} to {wildcards.cell}, replications {wildcards.first}-{wildcards.last}"
    shell:
        "study fit {output:q} {params.spec:q} {input:q} > {log:q} 2>&1"


use rule fit as refit with:
    input:
        samples_of,
    output:
        temp(result(f"check/{FIT}")),
    log:
        result("logs/refit/{name}/{cell}-{code}-{first}-{last}.log"),
