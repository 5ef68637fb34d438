# The stellar analysis, which has one catalogue and no known truth.


localrules:
    catalogue,
    require_catalogue,
    product,
    star_statistics,


rule catalogue:
    input:
        needs(JOBS.catalogue_status),
    output:
        JOBS.catalogue,
    log:
        result("logs/catalogue.log"),
    conda:
        ENV
    params:
        order=order(JOBS.catalogue_status),
    message:
        "Looking for the star catalogue"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule catalogue as require_catalogue with:
    input:
        needs(JOBS.require_catalogue),
    output:
        result("stars/required"),
    log:
        result("logs/require_catalogue.log"),
    priority: 10
    params:
        order=order(JOBS.require_catalogue),
    message:
        "Requiring the star catalogue"


rule task:
    input:
        needs(JOBS.task),
    output:
        update(result("tasks/{product}/{name}.npz")),
    log:
        result("logs/task/{product}/{name}.log"),
    priority: lambda wildcards: JOBS.priority(wildcards.product)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        order=order(JOBS.task, may_skip=True),
    message:
        "Computing {wildcards.product} for {wildcards.name}"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule task as retask with:
    input:
        needs(JOBS.retask),
    output:
        temp(result("check/tasks/{product}/{name}.npz")),
    log:
        result("logs/retask/{product}/{name}.log"),
    params:
        order=order(JOBS.retask),
    message:
        "Recomputing {wildcards.product} for {wildcards.name}"


use rule catalogue as product with:
    input:
        needs(JOBS.product),
    output:
        result("products/{product}.csv.gz"),
    log:
        result("logs/products/{product}.log"),
    params:
        order=order(JOBS.product),
    message:
        "Gathering {wildcards.product}"


use rule catalogue as star_statistics with:
    input:
        needs(JOBS.star_statistics),
    output:
        result("products/{kind,star|seeded_star|simulated_star}_statistics.csv.gz"),
    log:
        result("logs/products/{kind}_statistics.log"),
    params:
        order=order(JOBS.star_statistics),
    message:
        "Testing the law's restrictions on {wildcards.kind} effects"
