# The committed run. Its files are never rule outputs: a fresh clone must not rebuild them.


localrules:
    part,
    witness,
    check,


rule part:
    input:
        needs(JOBS.part),
    output:
        result("parts/{name}.json"),
    log:
        result("logs/parts/{name}.log"),
    conda:
        ENV
    params:
        order=order(JOBS.part),
    message:
        "Describing the {wildcards.name} part"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule part as witness with:
    input:
        needs(JOBS.witness),
    output:
        temp(result("check/{name,tables|designs}.json")),
    log:
        result("logs/witness/{name}.log"),
    priority: 5
    params:
        order=order(JOBS.witness),
    message:
        "Checking the reference's {wildcards.name}"


rule check:
    input:
        needs(JOBS.check),
    log:
        result("logs/check.log"),
    conda:
        ENV
    params:
        order=order(JOBS.check),
    message:
        "Comparing with the published and the reference values"
    shell:
        "study {params.order:q} 2>&1 | tee {log:q}"


for target, parts in PROMOTIONS.items():

    rule:
        name:
            target
        log:
            result(f"logs/{target}.log"),
        localrule: True
        conda:
            ENV
        params:
            order=order(partial(JOBS.promote, *parts)),
        message:
            "Promoting this run to the reference"
        shell:
            "study {params.order:q} 2>&1 | tee {log:q}"
