# The manual as a site. `mkdocs build --strict` writes it to site/, and fails on a broken link or anchor.
site_name: riskterrain
site_description: 3D no-fly volumes from the ground risk of drones over a city
site_dir: site
use_directory_urls: false # so that the site also opens from a folder, with no server
hooks: [manual/site.py]
extra_css: [manual.css] # the hook writes it
watch: [README.md]

theme:
  name: material
  font: false # the site loads nothing from another host
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guides: [operator.md, engineer.md, researcher.md]
  - Concepts: [risk.md, people.md, heights.md, inputs.md, models.md, coordinates.md, glossary.md]
  - Tasks:
      - app.md
      - flights.md
      - reach.md
      - mission-files.md
      - autopilots.md
      - sora.md
      - assess.md
      - points.md
      - exports.md
      - planners.md
      - python.md
      - viewer.md
      - own-data.md
      - downloads.md
  - Reference:
      - reference/commands.md
      - reference/scenario.md
      - reference/operation.md
      - reference/json.md
      - reference/python.md
      - reference/http.md
  - Project: [validation.md, performance.md, architecture.md, changelog.md, contributing.md]
