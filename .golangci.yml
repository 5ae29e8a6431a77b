version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, misspell, unconvert]
  disable: [govet] # make lint runs it by itself
  settings:
    depguard:
      rules:
        base:
          files: ["**/internal/base/**", "!$test"]
          list-mode: lax
          deny: [{pkg: exod/, desc: imports follow the data; see docs/architecture.md}]
          allow: [exod/internal/base]
        acquire:
          files: ["**/internal/acquire/**", "!$test"]
          list-mode: lax
          deny: [{pkg: exod/, desc: imports follow the data; see docs/architecture.md}]
          allow: [exod/internal/base, exod/internal/acquire]
        pipeline:
          files: ["**/internal/pipeline/**", "!$test"]
          list-mode: lax
          deny: [{pkg: exod/, desc: imports follow the data; see docs/architecture.md}]
          allow: [exod/internal/base, exod/internal/acquire, exod/internal/pipeline]
        infer:
          files: ["**/internal/infer/**", "!$test"]
          list-mode: lax
          deny: [{pkg: exod/, desc: imports follow the data; see docs/architecture.md}]
          allow: [exod/internal/base, exod/internal/acquire, exod/internal/pipeline, exod/internal/infer]
        control:
          files: ["**/internal/control/**", "!$test"]
          list-mode: lax
          deny: [{pkg: exod/, desc: imports follow the data; see docs/architecture.md}]
          allow: [exod/internal/base, exod/internal/acquire, exod/internal/pipeline, exod/internal/infer, exod/internal/control]
    misspell:
      ignore-rules: [rectus]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
