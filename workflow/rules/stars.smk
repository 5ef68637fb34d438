# The stellar analysis, which has one catalogue and no known truth.


localrules:
    catalogue,
    require_catalogue,
    product,
    star_statistics,


use rule outside_data as catalogue with:
    output:
        FILES.catalogue,
    log:
        result("logs/catalogue.log"),
    params:
        analysis="The stellar analysis",
        data=lambda wildcards: FILES.downloads("stars"),
    message:
        "Looking for the star catalogue"


rule require_catalogue:
    input:
        FILES.catalogue,
    output:
        touch(result("stars/required")),
    log:
        result("logs/require_catalogue.log"),
    priority: 10
    conda:
        ENV
    shell:
        "study require_data catalogue {input:q} > {log:q} 2>&1"


rule task:
    input:
        lambda wildcards: [FILES.catalogue] if task_of(wildcards).observed else [],
    output:
        result("tasks/{product}/{name}-{code}.npz"),
    log:
        result("logs/task/{product}/{name}-{code}.log"),
    priority: lambda wildcards: FILES.priority(wildcards.product)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        function=lambda wildcards: task_of(wildcards).function,
        arguments=lambda wildcards: json.dumps(task_of(wildcards).arguments),
    message:
        "Computing {wildcards.product} for {wildcards.name}"
    shell:
        "study task {output:q} {params.function} {params.arguments:q} {input:q} > {log:q} 2>&1"


use rule task as retask with:
    output:
        temp(result("check/tasks/{product}/{name}-{code}.npz")),
    log:
        result("logs/retask/{product}/{name}-{code}.log"),


rule product:
    input:
        lambda wildcards: tasks.files(CONFIG, wildcards.product),
    output:
        result("products/{product}.csv.gz"),
    log:
        result("logs/products/{product}.log"),
    conda:
        ENV
    message:
        "Gathering {wildcards.product}"
    shell:
        "study product {output:q} {input:q} > {log:q} 2>&1"


rule star_statistics:
    input:
        result("products/{kind}_effects.csv.gz"),
        lambda wildcards: [FILES.catalogue] if wildcards.kind == "star" else [],
    output:
        result("products/{kind,star|seeded_star|simulated_star}_statistics.csv.gz"),
    log:
        result("logs/products/{kind}_statistics.log"),
    conda:
        ENV
    params:
        code=fingerprint("gente_study.__main__:star_statistics"),
    message:
        "Testing the law's restrictions on {wildcards.kind} effects"
    shell:
        "study star_statistics {output:q} {input:q} > {log:q} 2>&1"
