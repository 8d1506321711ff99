# enrt-bridge in plain R: source() this file to define the enrt_* functions. See docs/r.md.

local({
  # source() and sys.source() keep the path only in their own frames.
  loaders <- Filter(function(i) {
    identical(sys.function(i), base::source) | identical(sys.function(i), base::sys.source)
  }, seq_len(sys.nframe()))
  frame <- sys.frame(max(0, loaders))
  path <- Find(is.character, list(frame$ofile, frame$file, "."))
  directory <- if (is.null(frame$owd)) dirname(path) else getwd()
  if (!file.exists(file.path(directory, "R", "trial.R"))) {
    stop("Load enrt.R with source(\"path/to/enrt.R\"), and keep it beside its R/ directory.")
  }

  # Under baseenv(), nothing that the user defines or attaches can mask a function used here.
  private <- new.env(parent = baseenv())
  for (file in list.files(file.path(directory, "R"), "[.]R$", full.names = TRUE)) {
    eval(parse(file, keep.source = FALSE), private)
  }
  for (name in ls(private, pattern = "^enrt_")) {
    assign(name, private[[name]], envir = target)
  }
  for (name in ls(private, pattern = "^print_enrt_")) {
    registerS3method("print", sub("^print_", "", name), private[[name]], envir = baseenv())
  }
}, envir = list2env(list(target = environment()), parent = baseenv()))
