"""Everything that fits a model. A file's name carries the fingerprint of its code."""


rule fit:
    output:
        OUT + r"/fits/{name}/{cell}/{code}-{first,\d+}-{last,\d+}.npz",
    log:
        OUT + "/logs/fit/{name}/{cell}-{code}-{first}-{last}.log",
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
        "{STUDY} fit {output:q} {params.spec:q} > {log:q} 2>&1"


use rule fit as refit with:
    output:
        temp(OUT + r"/check/fits/{name}/{cell}/{code}-{first,\d+}-{last,\d+}.npz"),
    log:
        OUT + "/logs/refit/{name}/{cell}-{code}-{first}-{last}.log",


rule task:
    input:
        lambda wildcards: [CATALOGUE] if task_of(wildcards).reads == "catalogue" else [],
    output:
        OUT + "/tasks/{product}/{name}-{code}.npz",
    log:
        OUT + "/logs/task/{product}/{name}-{code}.log",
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
        "{STUDY} task {output:q} {params.spec:q} {DATA_DIR} {input:q} > {log:q} 2>&1"


rule catalogue:
    output:
        CATALOGUE,
    log:
        OUT + "/logs/catalogue.log",
    localrule: True
    conda:
        ENV
    params:
        local=tasks.digest(Path(CONFIG["data_dir"]) / "Stars.csv"),
        url=CONFIG["stars"]["url"],
        sha256=CONFIG["stars"]["sha256"],
    message:
        "Looking for the star catalogue"
    shell:
        "{STUDY} catalogue {output:q} {DATA_DIR} {params.url:q} {params.sha256} 2>&1 | tee {log:q}"


rule require_catalogue:
    input:
        CATALOGUE,
    output:
        touch(OUT + "/stars/required"),
    log:
        OUT + "/logs/require_catalogue.log",
    localrule: True
    priority: 10
    conda:
        ENV
    shell:
        "{STUDY} require_catalogue {input:q} > {log:q} 2>&1"
