# From jobs' files to records.


localrules:
    resolved_config,
    study_records,
    product,
    estimates,
    star_statistics,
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
        fits=lambda wildcards: plan.study_files(CONFIG, wildcards.study),
    output:
        result("records/{study}.csv.gz"),
    log:
        result("logs/records/{study}.log"),
    conda:
        ENV
    params:
        code=fingerprint(records.collect, records.write_frame),
    message:
        "Scoring {wildcards.study}"
    shell:
        "study collect {output:q} {input:q} 2>&1 | tee {log:q}"


rule estimates:
    input:
        config=result("config.json"),
        fits=lambda wildcards: plan.study_files(CONFIG, "distributions"),
    output:
        result("products/estimates.csv.gz"),
    log:
        result("logs/products/estimates.log"),
    conda:
        ENV
    params:
        code=fingerprint(records.pooled_estimates),
    message:
        "Pooling held-out estimates"
    shell:
        "study estimates {output:q} {input:q} > {log:q} 2>&1"


rule product:
    input:
        lambda wildcards: tasks.product_files(CONFIG, TASKS, wildcards.product),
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
        lambda wildcards: [CATALOGUE] if wildcards.kind == "star" else [],
    output:
        result("products/{kind,star|seeded_star|simulated_star}_statistics.csv.gz"),
    log:
        result("logs/products/{kind}_statistics.log"),
    conda:
        ENV
    params:
        code=fingerprint(restrictions.summarise),
    message:
        "Testing the law's restrictions on {wildcards.kind} effects"
    shell:
        "study star_statistics {output:q} {input:q} > {log:q} 2>&1"


rule records:
    input:
        config=result("config.json"),
        jobs=lambda wildcards: every_job(),
        studies=[
            result(f"records/{name}.csv.gz")
            for name, study in CONFIG["studies"].items()
            if "part_of" not in study
        ],
    output:
        records=result("records.csv.gz"),
        provenance=result("provenance.json"),
    log:
        result("logs/records.log"),
    conda:
        ENV
    params:
        code=fingerprint(provenance.provenance, records.combine),
    message:
        "Merging the records"
    shell:
        "study merge {output:q} {input:q} > {log:q} 2>&1"
