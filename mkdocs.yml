site_name: gente
site_description: Treatment effects across covariates and across the outcome's distribution
use_directory_urls: false # so that site/index.html also opens without a server
exclude_docs: tools/
hooks: [docs/tools/reference_run.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false # the site asks for nothing from other hosts
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]
plugins: [search]
markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
nav:
  - Start here:
      - README.md
      - install.md
      - when-not-to-use.md
  - Tutorials:
      - tutorials/replicate.md
      - tutorials/paper.md
      - tutorials/monte-carlo.md
      - tutorials/analysis.md
      - tutorials/survival.md
  - Analysing your data:
      - input.md
      - Checks on the data: checks.md
      - study-design.md
      - incomplete.md
      - report.md
      - distributions.md
      - treatments.md
      - policy.md
      - python.md
  - Methods and evidence:
      - estimands.md
      - paper-estimator.md
      - adaptive.md
      - inference.md
      - evidence.md
      - speed.md
  - The replication:
      - replication.md
      - exhibits.md
      - running.md
      - extending.md
      - data.md
  - Reference:
      - api.md
      - commands.md
      - glossary.md
      - references.md
      - formats.md
      - contributing.md
