# Tables, figures and the report. They read records and fit nothing.


localrules:
    table,
    figure,
    page,


rule table:
    input:
        lambda wildcards: needed_by(listing.table_exhibit(wildcards.name)),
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
        caption=lambda wildcards: listing.table_exhibit(wildcards.name).caption,
        code=lambda wildcards: fingerprint(
            listing.table_exhibit(wildcards.name).build, layout.rendered
        ),
    message:
        "Writing the table {wildcards.name}"
    shell:
        "study table {output:q} > {log:q} 2>&1"


rule figure:
    input:
        lambda wildcards: needed_by(listing.FIGURES[wildcards.name]),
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
    conda:
        ENV
    params:
        caption=lambda wildcards: listing.FIGURES[wildcards.name].caption,
        code=lambda wildcards: fingerprint(
            listing.FIGURES[wildcards.name].build, commands.figure
        ),
    message:
        "Drawing the figure {wildcards.name}"
    shell:
        "study figure {output:q} > {log:q} 2>&1"


rule page:
    input:
        exhibit_files(listing.EXHIBITS),
        [table_files(study) for study in OWN_STUDIES],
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
        studies=OWN_STUDIES,
    message:
        "Writing {output}"
    shell:
        "study report {output:q} {params.studies:q} > {log:q} 2>&1"
