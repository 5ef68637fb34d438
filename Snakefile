# Every table and figure: `snakemake --cores N`. Targets are listed in docs/running.md.


include: "workflow/rules/common.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/reference.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        result("report.html"),
        exhibit_files(listing.EXHIBITS),
        [table_files(study) for study in OWN_STUDIES],


rule paper:
    input:
        exhibit_files(PAPER_EXHIBITS),


# One target for each study, each effect shape and each group of exhibits.
for target, files in named_targets().items():

    rule:
        name:
            target
        input:
            files,
