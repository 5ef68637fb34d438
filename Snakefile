# The replication: `snakemake --cores N`. Targets are listed in docs/running.md.


include: "workflow/rules/common.smk"
include: "workflow/rules/generate.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/stars.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/reference.smk"


report: "workflow/report/workflow.rst"


rule replication:
    default_target: True
    input:
        result("report.html"),
        JOBS.of(pages.shown_on("report", JOBS.exhibits)),


rule all:
    input:
        [result(f"{name}.html") for name in pages.PAGES],
        JOBS.of(JOBS.exhibits),


rule paper:
    input:
        JOBS.of(PAPER_EXHIBITS),


# One target for each study, each effect shape, each group of exhibits and each part.
for target, files in JOBS.targets().items():

    rule:
        name:
            target
        input:
            files,
