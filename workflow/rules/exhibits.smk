# Tables, figures and pages. They read records and fit nothing.


localrules:
    table,
    figure,
    page,
    verdicts,


rule table:
    input:
        needs(JOBS.table),
    output:
        report(
            result("tables/{name}.csv"),
            caption="../report/exhibit.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        result("tables/{name}.md"),
        result("tables/{name}.tex"),
    log:
        result("logs/tables/{name}.log"),
    conda:
        ENV
    params:
        order=order(JOBS.table),
        caption=lambda wildcards: listing.find(wildcards.name, is_figure=False).caption,
    message:
        "Writing the table {wildcards.name}"
    shell:
        "study {params.order:q} > {log:q} 2>&1"


use rule table as figure with:
    input:
        needs(JOBS.figure),
    output:
        report(
            result("figures/{name}.png"),
            caption="../report/exhibit.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        result("figures/{name}.pdf"),
    log:
        result("logs/figures/{name}.log"),
    params:
        order=order(JOBS.figure),
        caption=lambda wildcards: listing.find(wildcards.name, is_figure=True).caption,
    message:
        "Drawing the figure {wildcards.name}"


use rule resolved_config as verdicts with:
    input:
        needs(JOBS.verdicts),
    output:
        result(claims.JUDGED_FILE),
    log:
        result("logs/claims.log"),
    params:
        order=order(JOBS.verdicts),
    message:
        "Judging the paper's claims"


use rule table as page with:
    input:
        needs(JOBS.page),
    output:
        result("{name,report|evidence}.html"),
    log:
        result("logs/{name}.log"),
    params:
        order=order(JOBS.page),
    message:
        "Writing {output}"
