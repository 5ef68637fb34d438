# The committed run. Its files are never rule outputs: a fresh clone must not rebuild them.


localrules:
    part,
    check,
    promote,
    promote_paper,
    promote_evidence,


rule part:
    input:
        lambda wildcards: FILES.jobs_behind(PARTS[wildcards.name]),
        lambda wildcards: FILES.records(listing.studies_behind(PARTS[wildcards.name])),
    output:
        result("parts/{name}.json"),
    log:
        result("logs/parts/{name}.log"),
    conda:
        ENV
    message:
        "Describing the {wildcards.name} part"
    shell:
        "study part {output:q} {input:q} > {log:q} 2>&1"


rule check:
    input:
        check_inputs,
    log:
        result("logs/check.log"),
    conda:
        ENV
    params:
        config=lambda wildcards: json.dumps(CONFIG),
    message:
        "Comparing with the published and the reference values"
    shell:
        "study check {params.config:q} 2>&1 | tee {log:q}"


rule promote:
    log:
        result("logs/promote.log"),
    conda:
        ENV
    params:
        folders=lambda wildcards: [CONFIG["results_dir"], CONFIG["reference_dir"]],
        parts=list(PARTS),
    message:
        "Promoting {params.folders[0]} to the reference"
    shell:
        "study promote {params.folders:q} {params.parts} 2>&1 | tee {log:q}"


use rule promote as promote_paper with:
    params:
        folders=lambda wildcards: [CONFIG["results_dir"], CONFIG["reference_dir"]],
        parts="paper",


use rule promote as promote_evidence with:
    params:
        folders=lambda wildcards: [CONFIG["results_dir"], CONFIG["reference_dir"]],
        parts="evidence",
