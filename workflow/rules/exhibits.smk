# Tables, figures and the report. They read records and fit nothing.


localrules:
    table,
    figure,
    page,


rule table:
    input:
        lambda wildcards: FILES.needed_by(table_of(wildcards)),
    output:
        csv=report(
            result("tables/{name}.csv"),
            caption="../report/exhibit.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        md=result("tables/{name}.md"),
        tex=result("tables/{name}.tex"),
    log:
        result("logs/tables/{name}.log"),
    conda:
        ENV
    params:
        caption=lambda wildcards: table_of(wildcards).caption,
        code=lambda wildcards: code_of(table_of(wildcards)),
        module=lambda wildcards: table_of(wildcards).module,
        left_out=lambda wildcards: FILES.left_out(table_of(wildcards)),
    message:
        "Writing the table {wildcards.name}"
    shell:
        "study table {output.csv:q} {params.module} {params.left_out} > {log:q} 2>&1"


rule figure:
    input:
        lambda wildcards: FILES.needed_by(figure_of(wildcards)),
    output:
        png=report(
            result("figures/{name}.png"),
            caption="../report/exhibit.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        pdf=result("figures/{name}.pdf"),
    log:
        result("logs/figures/{name}.log"),
    conda:
        ENV
    params:
        caption=lambda wildcards: figure_of(wildcards).caption,
        code=lambda wildcards: code_of(figure_of(wildcards)),
        module=lambda wildcards: figure_of(wildcards).module,
    message:
        "Drawing the figure {wildcards.name}"
    shell:
        "study figure {output.png:q} {params.module} > {log:q} 2>&1"


rule page:
    input:
        FILES.of(EXHIBITS),
        result("records.csv.gz"),
        result("provenance.json"),
    output:
        result("report.html"),
    log:
        result("logs/report.log"),
    conda:
        ENV
    params:
        code=fingerprint(page.render),
        templates=digest(page.TEMPLATE, PAGE_TEMPLATE),
        headings=[one.heading for one in EXHIBITS],
    message:
        "Writing {output}"
    shell:
        "study report {output:q} > {log:q} 2>&1"
