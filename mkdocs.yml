# Settings for Zensical, which builds the manual's site.
site_name: spatialfish
site_description: Spatial management strategy evaluation for fisheries on animals that hardly move
docs_dir: build/pages # gathered by tools/manual.py
use_directory_urls: false # so that links work from the file system too
theme:
  font: false # so that the site needs no network
  features: [navigation.sections, search.highlight, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as on GitHub
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            filters: ["!^_"]
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Start: [tutorial.md, glossary.md, upgrading.md]
  - 1. Describe the fishery: [scenario.md, files.md, coast.md, connectivity.md, harvesters.md, traps.md]
  - 2. Learn from field data:
      - guides/history.md
      - guides/harvest-patterns.md
      - surveys.md
      - field-data.md
      - fit-history.md
      - patterns.md
  - 3. Compare strategies:
      - guides/rotation-units.md
      - guides/reserves.md
      - guides/migration.md
      - guides/size-limits.md
      - guides/die-offs.md
      - rotation.md
      - limits.md
      - measures.md
      - tuning.md
      - design.md
      - results.md
      - report.md
  - 4. Make a plan, and apply it: [plan.md, advice.md]
  - Reference: [keys.md, python.md, api.md, model.md, per-recruit.md, maps/README.md]
  - Validation:
      - validation.md
      - validation/history.md
      - validation/coast.md
      - validation/connectivity.md
      - validation/harvest-patterns.md
      - validation/rockfish.md
      - validation/prawn.md
      - validation/design.md
      - validation/plan.md
  - Maintenance: [CONTRIBUTING.md, architecture.md, performance.md]
