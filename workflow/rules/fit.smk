# Everything that fits a model. A file's name carries the fingerprint of its code.


rule fit:
    output:
        result(r"fits/{name}/{cell}/{code}-{first,\d+}-{last,\d+}.npz"),
    log:
        result("logs/fit/{name}/{cell}-{code}-{first}-{last}.log"),
    priority: fit_priority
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
        "study fit {output:q} {params.spec:q} > {log:q} 2>&1"


use rule fit as refit with:
    output:
        temp(result(r"check/fits/{name}/{cell}/{code}-{first,\d+}-{last,\d+}.npz")),
    log:
        result("logs/refit/{name}/{cell}-{code}-{first}-{last}.log"),


rule task:
    input:
        lambda wildcards: [CATALOGUE] if task_of(wildcards).reads == "catalogue" else [],
    output:
        result("tasks/{product}/{name}-{code}.npz"),
    log:
        result("logs/task/{product}/{name}-{code}.log"),
    priority: task_priority
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        spec=task_spec,
    message:
        "Computing {wildcards.product} for {wildcards.name}"
    shell:
        'study task {output:q} {params.spec:q} "$GENTE_DATA" {input:q} > {log:q} 2>&1'


use rule task as retask with:
    output:
        temp(result("check/tasks/{product}/{name}-{code}.npz")),
    log:
        result("logs/retask/{product}/{name}-{code}.log"),
    params:
        spec=lambda wildcards: task_spec(wildcards, sampled=True),


rule catalogue:
    output:
        CATALOGUE,
    log:
        result("logs/catalogue.log"),
    localrule: True
    conda:
        ENV
    params:
        local=digest(Path(CONFIG["data_dir"]) / "Stars.csv"),
        url=CONFIG["stars"]["url"],
        sha256=CONFIG["stars"]["sha256"],
    message:
        "Looking for the star catalogue"
    shell:
        'study catalogue {output:q} "$GENTE_DATA" {params.url:q} {params.sha256} > {log:q} 2>&1'


rule require_catalogue:
    input:
        CATALOGUE,
    output:
        touch(result("stars/required")),
    log:
        result("logs/require_catalogue.log"),
    priority: 10
    localrule: True
    conda:
        ENV
    shell:
        "study require_catalogue {input:q} > {log:q} 2>&1"
