# From answers and the truth to records.


localrules:
    resolved_config,
    study_records,
    estimates,
    records,


rule resolved_config:
    input:
        needs(JOBS.resolved_config),
    output:
        result("config.json"),
    log:
        result("logs/config.log"),
    conda:
        ENV
    params:
        order=order(JOBS.resolved_config),
    message:
        "Saving the resolved configuration"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


rule study_records:
    input:
        needs(JOBS.study_records),
    output:
        result("records/{study}.csv.gz"),
        result("timings/{study}.csv.gz"),
        result("moments/{study}.csv.gz"),
    log:
        result("logs/records/{study}.log"),
    conda:
        ENV
    params:
        order=order(JOBS.study_records),
    message:
        "Scoring {wildcards.study}"
    shell:
        "study {params.order:q} 2>&1 | tee {log:q}"


use rule resolved_config as estimates with:
    input:
        needs(JOBS.estimates),
    output:
        result("products/{name}.csv.gz"),
    log:
        result("logs/products/{name}.log"),
    wildcard_constraints:
        name="|".join(listing.PRODUCTS),
    params:
        order=order(JOBS.estimates),
    message:
        "Gathering {wildcards.name}"


use rule resolved_config as records with:
    input:
        needs(JOBS.merged_records),
    output:
        result("records.csv.gz"),
        result("provenance.json"),
    log:
        result("logs/records.log"),
    params:
        order=order(JOBS.merged_records),
    message:
        "Merging the records"
