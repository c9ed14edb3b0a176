# Each description completes the sentence "The setting must be …", and is shown in errors.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [name, rainfall]
properties:
  version:
    description: 1, the newest configuration format that this ktarma reads
    type: integer
    const: 1
    default: 1
  name:
    description: the study's folder name, with no slash, brace or <word>, and no dot or space at either end
    type: string
    maxLength: 100
    pattern: '^(?![.\s])(?!.*<[a-z][a-z0-9_]*>)[^/\\{}\x00-\x1f]+(?<![.\s])(?!\n)$'
  seed:
    description: a whole number, 0 or more
    type: integer
    minimum: 0
    default: 2025
  paper: {description: true or false, type: boolean, default: true}
  period:
    type: object
    additionalProperties: false
    default: {}
    properties:
      start: &month
        description: a month written like 2001-01
        type: [string, "null"]
        pattern: '^\d{4}-(0[1-9]|1[0-2])$'
        default: null
      train_end: *month
      end:
        description: a month written like 2025-12, or latest
        type: string
        pattern: '^(\d{4}-(0[1-9]|1[0-2])|latest)$'
        default: latest
  rainfall:
    type: object
    additionalProperties: false
    required: [source]
    properties:
      source: {enum: [example, imd, chirps, file]}
      path:
        description: the path of a file or a folder, or a pattern
        type: [string, "null"]
        minLength: 1
        default: null
      variable:
        description: the name of a variable or a column
        type: [string, "null"]
        default: null
      units:
        description: a unit such as mm, mm/day, m or kg m-2 s-1
        type: [string, "null"]
        default: null
      season:
        description: a season written like Jun-Sep, or null
        type: [string, "null"]
        minLength: 1
        maxLength: 30
        default: null
      columns:
        description: a text or a mapping that says which columns hold what, or null
        type: [string, object, "null"]
        minLength: 1
        default: null
      start: &first_band
        description: a month written like 1983-01, or a day like 1983-01-01
        type: string
        pattern: '^\d{4}-\d\d(-\d\d)?$'
  region:
    description: nwh, all, a box with north, south, west and east, or the path of a file
    type: [string, object]
    default: all
    additionalProperties: false
    required: [north, south, west, east]
    properties:
      north: &degrees {description: a number of degrees, type: number}
      south: *degrees
      west: *degrees
      east: *degrees
  sst:
    description: ersst, auto, example, the path of a file or a folder, a pattern, or null
    anyOf: [{enum: [ersst, auto, example]}, {type: [string, "null"], minLength: 1}]
    default: null
  covariates:
    description: a list; write [] for none
    type: array
    maxItems: 500
    default: []
    items:
      type: object
      additionalProperties: false
      required: [source]
      properties:
        source: {enum: [example, era5, noaa, file]}
        variable: &variable {description: the name of a variable or a column, type: string, minLength: 1}
        level: {description: a pressure level in hPa, type: integer, minimum: 1}
        index: {enum: [AO, NAO, SOI, NINO1+2, NINO3, NINO4, NINO3.4, ONI, RONI]}
        path: &files {description: "the path of a file or a folder, or a pattern", type: string, minLength: 1}
        start: *first_band
        columns: {description: a text or a mapping that says which columns hold what, type: [string, object], minLength: 1}
        name: &label {description: some text, type: string, minLength: 1, maxLength: 200}
        lag: {description: a whole number of months from 0 to 24, type: integer, minimum: 0, maximum: 24}
  forecasts:
    description: a list; write [] for none
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      additionalProperties: false
      required: [source]
      properties:
        source: {enum: [example, nmme, c3s, file]}
        model: {<<: *label, description: "an NMME model such as CFSv2, or a C3S centre such as ecmwf"}
        system: {description: a number such as 51, type: integer, minimum: 1, maximum: 9999}
        path: *files
        variable: *variable
        units: {description: "a unit such as mm, mm/day or m/s", type: string, minLength: 1}
        name: *label
        lag: {description: a whole number of months from 0 to 12, type: integer, minimum: 0, maximum: 12}
  zones:
    type: object
    additionalProperties: false
    default: {}
    properties:
      count:
        description: a number from 1 to 100, auto or each
        anyOf: [{type: integer, minimum: 1, maximum: 100}, {enum: [auto, each]}]
        default: 4
      candidates:
        description: a list of different map sizes
        type: array
        minItems: 1
        maxItems: 99
        uniqueItems: true
        items: {description: a number from 2 to 100, type: integer, minimum: 2, maximum: 100}
        default: [2, 4, 6, 9, 12]
      outlines:
        description: the path of a file of outlines, or null
        type: [string, "null"]
        minLength: 1
        default: null
      name_field:
        description: the field that names each outline, or null
        type: [string, "null"]
        minLength: 1
        default: null
  model:
    type: object
    additionalProperties: false
    default: {}
    properties:
      rho:
        description: a list of different quantile levels
        type: array
        minItems: 1
        maxItems: 999
        uniqueItems: true
        items: &level
          description: a number from 0.001 to 0.999
          type: number
          minimum: 0.001
          maximum: 0.999
        default: [0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.40, 0.45, 0.50,
                  0.55, 0.60, 0.65, 0.70, 0.75, 0.80, 0.85, 0.90, 0.95]
      link: {enum: [logit, probit, loglog, cloglog, log], default: logit}
      harmonics:
        description: a whole number from 0 to 5
        type: integer
        minimum: 0
        maximum: 5
        default: 2
      max_order:
        description: a pair such as [2, 2]
        type: array
        minItems: 2
        maxItems: 2
        items: {description: a whole number from 0 to 6, type: integer, minimum: 0, maximum: 6}
        default: [2, 2]
      significance: {<<: *level, default: 0.05}
      trace_mm: {description: an amount above 0, type: number, exclusiveMinimum: 0, default: 0.1}
  batch_fits: {description: true or false, type: boolean, default: false}
  backtest:
    type: object
    additionalProperties: false
    default: {}
    properties:
      years:
        description: a whole number of years from 0 (none) to 500, or auto
        anyOf: [{type: integer, minimum: 0, maximum: 500}, {const: auto}]
        default: auto
      train_years:
        description: from 5 to 1,000 years, or null for all earlier years
        anyOf: [{type: integer, minimum: 5, maximum: 1000}, {type: "null"}]
        default: null
  outlook:
    type: object
    additionalProperties: false
    default: {}
    properties:
      cells:
        description: true, false or auto
        anyOf: [{type: boolean}, {const: auto}]
        default: auto
      seasons:
        description: a list of different seasons, such as [Jun-Sep, Dec-Mar]
        type: array
        maxItems: 24
        uniqueItems: true
        items: {description: a season written like Jun-Sep, type: string, minLength: 1, maxLength: 30}
        default: []
      dry_mm: {description: an amount above 0, type: number, exclusiveMinimum: 0, default: 1.0}
      exceed_mm:
        description: a list of different amounts
        type: array
        maxItems: 200
        uniqueItems: true
        items: {description: an amount above 0, type: number, exclusiveMinimum: 0}
        default: []
      events:
        description: a list of different events, such as [spi<-1, mm>300]
        type: array
        maxItems: 20
        uniqueItems: true
        items: {description: an event written like spi<-1, type: string, minLength: 1, maxLength: 40}
        default: []
      traces:
        description: a whole number of members from 0 (none) to 10,000
        type: integer
        minimum: 0
        maximum: 10000
        default: 0
      as_of: *month
      normal:
        description: the first and the last year, like [1991, 2020] or 1991-2020, or null
        anyOf:
          - {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 1000, maximum: 9999}}
          - {type: string, pattern: '^\d{4} ?[-–] ?\d{4}$'}
          - {type: "null"}
        default: null
      bulletin:
        description: a period like Oct-Dec, Mar or 2025-03, or null
        type: [string, "null"]
        minLength: 1
        maxLength: 30
        default: null
      scenario:
        description: the path of a table, or null
        type: [string, "null"]
        default: null
  simulation:
    type: object
    additionalProperties: false
    default: {}
    properties:
      replicates:
        description: a whole number from 1 to 100,000
        type: integer
        minimum: 1
        maximum: 100000
        default: 1000
      sizes:
        description: a list of different sample sizes
        type: array
        minItems: 1
        maxItems: 50
        uniqueItems: true
        items: {description: "a whole number from 20 to 100,000", type: integer, minimum: 20, maximum: 100000}
        default: [50, 100, 200, 500]
  downloads:
    type: object
    additionalProperties: false
    default: {}
    properties:
      folder: {description: the path of a folder, type: string, minLength: 1, default: resources/downloads}
      cache_folder: {description: "the path of a folder, or null", type: [string, "null"], minLength: 1, default: null}
      imd_url: &address
        description: an address that starts with http:// or https://
        type: string
        pattern: ^https?://
        default: https://imdpune.gov.in
      noaa_url: {<<: *address, default: "https://www.cpc.ncep.noaa.gov"}
      chirps_url: {<<: *address, default: "https://data.chc.ucsb.edu/products/CHIRPS/v3.0"}
      nmme_url: {<<: *address, default: "https://ftp.cpc.ncep.noaa.gov/International/nmme/netcdf"}
      cds_url: &own_address {<<: *address, type: [string, "null"], default: null}
      ersst_url: *own_address
      ersst_months_url: *own_address
      attempts: {description: "a whole number from 1 to 1,000", type: integer, minimum: 1, maximum: 1000, default: 4}
      backoff_seconds: {description: "a number from 0 to 86,400", type: number, minimum: 0, maximum: 86400, default: 15}
      deadline_seconds: &positive
        description: a number above 0, up to 1,000,000
        type: number
        exclusiveMinimum: 0
        maximum: 1000000
        default: 900
      cds_deadline_hours: {<<: *positive, default: 12}
