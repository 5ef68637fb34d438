$schema: https://json-schema.org/draft/2020-12/schema
description: The resolved configuration. Every object forbids keys that it does not list.
type: object
additionalProperties: false
properties:
  preset: {type: string}
  replications: {$ref: "#/$defs/count"}
  batch: {$ref: "#/$defs/count"}
  results_dir: {type: [string, "null"]}
  reference_dir: {type: [string, "null"]}
  data_dir: {type: [string, "null"]}
  grf:
    type: object
    additionalProperties: false
    properties:
      backend: {enum: [auto, r, econml]}
  grid: {$ref: "#/$defs/axes"}
  r_packages: {type: array, items: {type: string, pattern: '^[A-Za-z][\w.-]*$'}}
  designs:
    type: object
    propertyNames: {$ref: "#/$defs/name", not: {const: paper}}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [function]
      properties:
        label: {type: string}
        function: {type: string, pattern: '^[\w.]+:\w+$'}
        settings: {type: object}
        inputs: {type: array, items: {type: string}}
        n: {$ref: "#/$defs/rows"}
        seed_offset: {type: integer, minimum: 0}
  methods:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        label: {type: string}
        function: {type: string, pattern: '^([\w.]+:\w+|.+\.[Rr]:[\w.]+)$'}
        batched: {type: boolean}
        oracle: {type: boolean}
        requires: {type: [string, "null"]}
        least_n: {$ref: "#/$defs/count"}
        settings: {type: object}
        inputs: {type: array, items: {type: string}}
        fit: {$ref: "#/$defs/name"}
        output: {$ref: "#/$defs/name"}
        stand_in: {$ref: "#/$defs/name"}
  studies:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [methods]
      properties:
        methods: {$ref: "#/$defs/names"}
        cells: {type: array, minItems: 1, items: {$ref: "#/$defs/axes"}}
        cells_of: {type: array, items: {$ref: "#/$defs/name"}}
        designs: {oneOf: [{$ref: "#/$defs/names"}, {$ref: "#/$defs/sizes"}]}
        n: {$ref: "#/$defs/rows"}
        times: {type: number, exclusiveMinimum: 0}
        replications: {$ref: "#/$defs/count"}
        first_seed: {type: integer, minimum: 0}
        batch: {$ref: "#/$defs/count"}
  outside_data:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [folder, files, url, sha256]
      properties:
        folder: {type: string}
        files: {type: array, items: {type: string}}
        url: {type: string}
        sha256: {type: object, additionalProperties: {type: [string, "null"]}}
  stars:
    type: object
    additionalProperties: false
    properties:
      url: {type: string}
      sha256: {type: string, pattern: '^[0-9a-f]{64}$'}
      steps: {$ref: "#/$defs/count"}
      seeds: {$ref: "#/$defs/count"}
      rounding_refits: {$ref: "#/$defs/count"}
  check:
    type: object
    additionalProperties: false
    properties:
      headlines:
        type: object
        additionalProperties: {type: [string, "null"], pattern: '^\w+-\w+-[\w.]+-n\d+-p\d+$'}
      sampled_cells: {type: integer, minimum: 0}
      sampled_replications: {$ref: "#/$defs/count"}
      studies:
        type: object
        additionalProperties: {type: array, items: {$ref: "#/$defs/name"}}
      without_networks: {type: array, items: {$ref: "#/$defs/name"}}
      sampled_seeds: {$ref: "#/$defs/count"}
$defs:
  count: {type: integer, minimum: 1}
  name: {type: string, pattern: '^[A-Za-z][\w.]*$'}
  names: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/name"}}
  sizes: {type: object, additionalProperties: {type: integer, minimum: 0}}
  rows: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 40}}
  axes:
    type: object
    additionalProperties: false
    properties:
      effect: {$ref: "#/$defs/names"}
      assignment: {$ref: "#/$defs/names"}
      noise: {$ref: "#/$defs/names"}
      n: {$ref: "#/$defs/rows"}
      p: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 2}}
