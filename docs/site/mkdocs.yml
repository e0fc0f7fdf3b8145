site_name: texsyn
docs_dir: ..
site_dir: ../../out/site
exclude_docs: site/
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
extra_css: [manual.css]
hooks: [reference.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature: false
            filters: ["!^_"]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: index.md
  - Tutorials:
      - A tileable material: tutorials/material.md
      - A probability map: tutorials/wells.md
      - A standard error: tutorials/standard-error.md
  - Making texture:
      - multiscale.md
      - holes.md
      - materials.md
      - steering.md
      - volumes.md
      - interpolation.md
  - Ensembles and models:
      - ensembles.md
      - wells.md
      - direct.md
      - resampling.md
      - mdmc.md
      - report.md
      - compare.md
  - Using it:
      - files.md
      - pipelines.md
      - python.md
      - limits.md
      - coming-from.md
      - glossary.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - contributing.md
  - Benchmarks:
      - benchmarks/index.md
      - benchmarks/pictures.md
      - benchmarks/materials.md
      - benchmarks/gaps.md
      - benchmarks/ensembles.md
      - benchmarks/flow.md
      - benchmarks/bootstrap.md
      - benchmarks/compare.md
      - benchmarks/mdmc.md
      - benchmarks/interpolation.md
