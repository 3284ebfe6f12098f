# The manual as a site: mkdocs build --config-file .mkdocs.yml
site_name: firstpath
use_directory_urls: false # so that it can be read straight from the disk
exclude_docs: __pycache__/
theme:
  name: readthedocs
nav:
  - Home: index.md
  - tutorial.md
  - Guides: [city.md, indoors.md, planning.md, filters.md, distributions.md]
  - Reference:
      - cli.md
      - logs.md
      - maps.md
      - api.md
      - embedding.md
      - formats.md
      - upgrading.md
      - limits.md
      - accuracy.md
      - performance.md
  - Method: [method.md, model.md]
  - maintainers.md
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
