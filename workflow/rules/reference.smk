# The committed run. Its files are never rule outputs: a fresh clone must not rebuild them.


rule check:
    input:
        check_inputs,
    log:
        result("logs/check.log"),
    localrule: True
    conda:
        ENV
    params:
        config=lambda wildcards: json.dumps(CONFIG),
    message:
        "Comparing with the published and the reference values"
    shell:
        "study check {params.config:q} {input:q} 2>&1 | tee {log:q}"


rule promote:
    log:
        result("logs/promote.log"),
    localrule: True
    conda:
        ENV
    params:
        folders=lambda wildcards: [OUT, CONFIG["reference_dir"]],
    message:
        "Promoting {params.folders[0]} to the reference"
    shell:
        "study promote {params.folders:q} 2>&1 | tee {log:q}"
