# From designs to samples. A file's name carries the fingerprint of its code.


rule generate:
    input:
        lambda wildcards: FILES.outside_data(wildcards.cell),
    output:
        result("samples/{cell}/{code}-{first}-{last}.parquet"),
    log:
        result("logs/generate/{cell}-{code}-{first}-{last}.log"),
    priority: lambda wildcards: FILES.priority(wildcards.cell)
    conda:
        ENV
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        source=lambda wildcards: json.dumps(cells.source(CONFIG, wildcards.cell)),
    message:
        "Generating {wildcards.cell}, replications {wildcards.first}-{wildcards.last}"
    shell:
        "study generate {output:q} {params.source:q} {input:q} > {log:q} 2>&1"


rule outside_data:
    output:
        result("data/{name}/status.json"),
    log:
        result("logs/data/{name}.log"),
    localrule: True
    conda:
        ENV
    params:
        analysis=lambda wildcards: wildcards.name.upper(),
        data=lambda wildcards: FILES.downloads(wildcards.name),
    message:
        "Looking for the files of {params.analysis}"
    shell:
        "study download {output:q} {params.analysis:q} "
        '"$GENTE_DATA"/{params.data[folder]:q} {params.data[files]:q} > {log:q} 2>&1'


rule require_outside_data:
    input:
        [FILES.outside_data(cell) for cell in CONFIG["studies"]["datasets"]["cells"]],
    output:
        touch(result("data/required")),
    log:
        result("logs/require_outside_data.log"),
    priority: 10
    localrule: True
    conda:
        ENV
    shell:
        "study require_data outside_data {input:q} > {log:q} 2>&1"
