# From designs to samples.


localrules:
    outside_data,
    require_outside_data,


rule generate:
    input:
        needs(JOBS.generate),
    output:
        result("samples/{cell}/{batch}.parquet"),
    log:
        result("logs/generate/{cell}-{batch}.log"),
    priority: lambda wildcards: JOBS.priority(wildcards.cell)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        order=order(JOBS.generate),
    message:
        "Generating {wildcards.cell}, batch {wildcards.batch}"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


rule outside_data:
    input:
        needs(JOBS.outside_data),
    output:
        result("data/{name}/status.json"),
    log:
        result("logs/data/{name}.log"),
    conda:
        ENV
    params:
        order=order(JOBS.outside_data),
    message:
        "Looking for the files of {wildcards.name}"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule outside_data as require_outside_data with:
    input:
        needs(JOBS.require_outside_data),
    output:
        result("data/required"),
    log:
        result("logs/require_outside_data.log"),
    priority: 10
    params:
        order=order(JOBS.require_outside_data),
    message:
        "Requiring the outside data"


use rule generate as redraw with:
    input:
        needs(JOBS.redraw),
    output:
        temp(result("check/samples/{cell}/{batch}.parquet")),
    log:
        result("logs/redraw/{cell}-{batch}.log"),
    params:
        order=order(JOBS.redraw),
