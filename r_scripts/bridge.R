# The entry for Python: source(this file, local = env) defines enrt_serve() and the rest in env.

local({
  frames <- Filter(function(frame) is.character(frame$ofile), sys.frames())
  frame <- frames[[length(frames)]]
  directory <- if (is.null(frame$owd)) dirname(frame$ofile) else getwd()
  source(file.path(directory, "enrt.R"), local = target)
  target$enrt_serve <- environment(target$enrt_trial)$serve
}, envir = list2env(list(target = environment()), parent = baseenv()))
