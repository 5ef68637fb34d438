# From samples to a method's answers. A fit stays if its samples are drawn again and are the same.


rule fit:
    input:
        needs(JOBS.fit),
    output:
        update(result("fits/{name}/{cell}/{batch}.npz")),
    log:
        result("logs/fit/{name}/{cell}-{batch}.log"),
    priority: lambda wildcards: JOBS.priority(wildcards.name, wildcards.cell)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=fit_minutes,
    params:
        order=order(JOBS.fit, may_skip=True),
    message:
        "Fitting {wildcards.name} to {wildcards.cell}, batch {wildcards.batch}"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule fit as refit with:
    input:
        needs(JOBS.refit),
    output:
        temp(result("check/fits/{name}/{cell}/{batch}.npz")),
    log:
        result("logs/refit/{name}/{cell}-{batch}.log"),
    params:
        order=order(JOBS.refit),
    message:
        "Refitting {wildcards.name} to {wildcards.cell}, batch {wildcards.batch}"
