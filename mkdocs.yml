site_name: reachlab
site_description: Reaching experiments with EEG, from the stimulus to the paper's figures.
strict: true
use_directory_urls: false

# The home page, the API reference and the pages that show a file are made in docs/hooks.py.
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
not_in_nav: /repository/
watch: [README.md, examples]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Web fonts would be fetched from another host.
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [style.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tasklist
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository's viewer makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [griffe_sphinx] # An attribute's `#:` comment is its docstring.
            preload_modules: [analysis, decoder, paradigms, reachlab_base]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - In the lab:
      - Your first session: first-session.md
      - Running a subject: running.md
      - The rig file: rig.md
      - Fitting the cap: monitor.md
      - The console: console.md
      - The console from another computer: remote-console.md
      - Retraining: retraining.md
      - Attaching to another program: attach.md
      - Keys and sound: keys-and-sound.md
      - Devices: devices.md
      - Windows and macOS: platforms.md
  - Tasks:
      - Writing and piloting a task: new-task.md
      - Protocol files: protocols.md
      - Adaptive tasks: adaptive-tasks.md
      - Choices, jumps and moving targets: choices-and-jumps.md
      - Stimuli: stimuli.md
      - The subject's screen: subject-screen.md
      - The simulated subject: simulation.md
      - Built-in tasks:
          - center-out: tasks/center-out.md
          - three-led: tasks/three-led.md
          - saccade-or-reach: tasks/saccade-or-reach.md
          - six-position: tasks/six-position.md
          - touchpad: tasks/touchpad.md
          - touchpad-auditory: tasks/touchpad-auditory.md
          - go-nogo: tasks/go-nogo.md
          - imagery-screening: tasks/imagery-screening.md
          - cube: tasks/cube.md
  - Decoding:
      - Cleaning, recipes and models: decoding.md
      - Evaluating a decoder: evaluate.md
      - What was decoded?: conclusion.md
      - Was it the eyes?: eyes.md
      - Evidence through the delay: evidence.md
      - Earlier subjects as a prior: priors.md
      - The published recipes: recipes.md
  - Results:
      - From sessions to a paper: paper.md
      - Reports: report.md
      - Comparing conditions, and direction: comparisons.md
      - Studies: studies.md
      - Kinematics: kinematics.md
      - Python: python.md
      - A notebook on real EEG: notebook.md
      - BIDS: bids.md
  - Reference:
      - Commands: commands.md
      - Python API: api.md
      - What is stored and sent: formats.md
      - Files that can be read: files.md
      - Bibliography: bibliography.md
  - Measurements and limits:
      - Accuracy on real recordings: accuracy.md
      - The real recordings: recordings.md
      - Speed, memory and survival: performance.md
      - Faults: faults.md
      - Limits: limits.md
  - Development:
      - Contributing: contributing.md
      - Architecture: architecture.md
