# Rscript analyze.R FILE --outcome Y --network N --treated Z --subgroup X --best max

local({
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
  # R's front end writes a space in the script's path as ~+~.
  source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "enrt.R"), local = TRUE)
  run_command <- environment(enrt_trial)$run_command
  quit(save = "no", status = run_command(commandArgs(trailingOnly = TRUE)))
})
