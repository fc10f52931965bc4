title: Chance and Extinction
author: The Chance and Extinction contributors
logo: book/_static/mark.svg
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, node_modules, notebooks, assignments, ".*", "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: force
  timeout: 900
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  favicon: book/_static/mark.svg

# The address, if there is one, is filled in by book/_ext/hosting.py.
repository:
  url: ""

sphinx:
  extra_extensions:
    - sphinx_exercise
    - sphinx_proof
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
  local_extensions:
    site_setup: book/_ext
    hosting: book/_ext
    notebooks: book/_ext
    figures: book/_ext
    equations: book/_ext
    scorecard: book/_ext
  config:
    html_title: Chance and Extinction
    html_static_path: [book/_static]
    html_css_files: [book.css, face.css]
    html_js_files: [moved.js, search.js, skip.js, unfold.js, wide-formulas.js]
    html_scaled_image_link: false
    html_context:
      default_mode: auto # left unset, the theme logs an error on every page
    html_theme_options:
      navbar_persistent: [] # with the default, the menu button does nothing on a phone
      back_to_top_button: false # on a phone it can cover a widget's buttons
      use_download_button: true
      home_page_in_toc: true
      logo: {text: Chance and Extinction, alt_text: ""}
    # A formula is no stop for the Tab key. A screen reader still gets its MathML.
    mathjax3_config: {options: {menuOptions: {settings: {inTabOrder: false}}}}
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    napoleon_use_ivar: true
    toc_object_entries: false
    bibtex_reference_style: author_year
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    # The site shows a widget's stored frames, and loads nothing from elsewhere.
    nb_mime_priority_overrides: [[html, text/html, 5], [html, image/svg+xml, 90]]
    nb_ipywidgets_js: {}
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
