format: jb-book
root: book/index
parts:
  - caption: The course
    numbered: 1
    chapters:
      - file: book/generalized-sis
  - caption: Reference
    chapters:
      - file: book/references
