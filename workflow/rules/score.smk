# From answers and the truth to records.


localrules:
    resolved_config,
    study_records,
    estimates,
    records,


rule resolved_config:
    output:
        result("config.json"),
    log:
        result("logs/config.log"),
    conda:
        ENV
    params:
        config=lambda wildcards: json.dumps(without_places(CONFIG)),
    message:
        "Saving the resolved configuration"
    shell:
        "study config {output:q} {params.config:q} > {log:q} 2>&1"


rule study_records:
    input:
        config=result("config.json"),
        files=lambda wildcards: FILES.scored_from(wildcards.study),
    output:
        result("records/{study}.csv.gz"),
        result("timings/{study}.csv.gz"),
    log:
        result("logs/records/{study}.log"),
    conda:
        ENV
    params:
        code=fingerprint("gente_study.__main__:score"),
    message:
        "Scoring {wildcards.study}"
    shell:
        "study score {output:q} {input:q} 2>&1 | tee {log:q}"


rule estimates:
    input:
        config=result("config.json"),
        files=lambda wildcards: FILES.scored_from(
            listing.PRODUCTS[wildcards.name].study
        ),
    output:
        result("products/{name}.csv.gz"),
    log:
        result("logs/products/{name}.log"),
    wildcard_constraints:
        name="|".join(listing.PRODUCTS),
    conda:
        ENV
    params:
        module=lambda wildcards: listing.PRODUCTS[wildcards.name].build.__module__,
        code=lambda wildcards: fingerprint(listing.PRODUCTS[wildcards.name].build),
    message:
        "Gathering {wildcards.name}"
    shell:
        "study estimates {output:q} {params.module} {input:q} > {log:q} 2>&1"


rule records:
    input:
        config=result("config.json"),
        parts=[result(f"parts/{name}.json") for name in PARTS],
        jobs=lambda wildcards: FILES.jobs_behind(EXHIBITS),
        studies=FILES.records(listing.studies_behind(EXHIBITS)),
    output:
        records=result("records.csv.gz"),
        provenance=result("provenance.json"),
    log:
        result("logs/records.log"),
    conda:
        ENV
    params:
        code=fingerprint("gente_study.__main__:merge"),
    message:
        "Merging the records"
    shell:
        "study merge {output:q} {input:q} > {log:q} 2>&1"
