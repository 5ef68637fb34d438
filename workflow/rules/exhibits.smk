"""Tables, figures and the report. They read records and fit nothing."""


localrules:
    table,
    figure,
    page,


rule table:
    input:
        lambda wildcards: needed_by(exhibits.table_exhibit(wildcards.name)),
    output:
        report(
            OUT + "/tables/{name}.csv",
            caption="../report/exhibit.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        OUT + "/tables/{name}.md",
        OUT + "/tables/{name}.tex",
    log:
        OUT + "/logs/tables/{name}.log",
    conda:
        ENV
    params:
        caption=lambda wildcards: exhibits.table_exhibit(wildcards.name).caption,
        code=lambda wildcards: code_of(
            exhibits.table_exhibit(wildcards.name).function, "tables.layout:FORMATS"
        ),
    message:
        "Writing the table {wildcards.name}"
    shell:
        "{STUDY} table {output[0]:q} > {log:q} 2>&1"


rule figure:
    input:
        lambda wildcards: needed_by(exhibits.FIGURES[wildcards.name]),
    output:
        report(
            OUT + "/figures/{name}.png",
            caption="../report/exhibit.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        OUT + "/figures/{name}.pdf",
    log:
        OUT + "/logs/figures/{name}.log",
    conda:
        ENV
    params:
        caption=lambda wildcards: exhibits.FIGURES[wildcards.name].caption,
        code=lambda wildcards: code_of(
            exhibits.FIGURES[wildcards.name].function, "pipeline.commands:figure"
        ),
    message:
        "Drawing the figure {wildcards.name}"
    shell:
        "{STUDY} figure {output[0]:q} > {log:q} 2>&1"


rule page:
    input:
        exhibit_files(exhibits.EXHIBITS),
        [table_files(study) for study in OWN_STUDIES],
        OUT + "/records.csv.gz",
        OUT + "/provenance.json",
    output:
        OUT + "/report.html",
    log:
        OUT + "/logs/report.log",
    conda:
        ENV
    params:
        code=code_of("report:render"),
        templates=tasks.digest(*TEMPLATES),
        studies=OWN_STUDIES,
    message:
        "Writing {output}"
    shell:
        "{STUDY} report {output:q} {params.studies:q} > {log:q} 2>&1"
