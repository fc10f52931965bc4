format: jb-book
root: book/index
parts:
  - caption: The course
    numbered: 1
    chapters:
      - file: book/primer
      - file: book/generalized-sis
      - file: book/simplicial-sis
      - file: book/random-vaccination
      - file: book/colored-noise
      - file: book/lattice-synergy
  - caption: Reference
    chapters:
      - file: book/references
