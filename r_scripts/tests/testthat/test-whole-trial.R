test_that("one group gives the average effect, and has no best", {
  data <- members()
  result <- enrt_analyze(enrt_trial(data, "y", "net", "arm", covariates = "x"))
  model <- lme4::lmer(y ~ arm + x + (1 | net), data)
  expect_equal(unname(coef(result)), unname(lme4::fixef(model)), tolerance = 1e-6)
  expect_equal(unname(lme4::fixef(enrt_model(result))), unname(coef(result)), tolerance = 1e-6)
  expect_equal(result$effects$mean_treated, mean(data$y[data$arm == 1]))
  expect_null(result$mcb)
  expect_false(grepl("best|Heterogeneity", printed(summary(result))))
  expect_refusal(enrt_analyze(attr(result, "trial"), margin = 1), "one group")
  expect_refusal(as.data.frame(result, table = "mcb"), "subgroup")
})

test_that("a direct effect is the indexes' own, in every layout", {
  data <- people()
  indexes <- data[data$role == 1, ]
  want <- trial_of(indexes, covariates = "x")
  direct <- function(...) trial_of(..., covariates = "x", outcomes_of = "indexes")
  expect_same_fit(direct(data, index = "role"), want)
  expect_same_fit(direct(indexes), want)
  expect_same_fit(direct(data[data$role == 0, ], indexes = indexes), want)
  first <- data[rev(data$id), c("id", "net", "y")]
  expect_same_fit(direct(first, participant = "id", indexes = transform(indexes, y = 0)), want)
  expect_refusal(direct(data), "more than one index")
  result <- enrt_analyze(direct(indexes), "max")
  expect_identical(result$terms[4], "direct[a]")
  expect_false(grepl("spillover", printed(summary(result)), ignore.case = TRUE))
})

test_that("a value in single precision equals its cut, and its missing code", {
  data <- transform(members(), group = c(5.2, 5.69999980926513672, 6.1)[net %/% 2 %% 3 + 1])
  by_hand <- trial_of(transform(data, group = group > 5.5))
  expect_same_fit(trial_of(data, cuts = list(group = 5.7)), by_hand)
  expect_identical(blank_marks(c(99.9000015258789062, 99.90001), "99.9"), c(NA, 99.90001))
  whole <- transform(members(), group = 18 + net %/% 2 %% 2)
  expect_length(trial_of(whole, cuts = list(group = 18.0000001))$subgroups, 2)
})

test_that("cuts band a number, which stays a number as a covariate", {
  data <- transform(members(), group = c(3, 9, 10.5, 11, 40)[net %/% 2 %% 5 + 1])
  got <- trial_of(data, cuts = list(group = c(9, 11, 50)), covariates = "group")
  expect_identical(got$subgroups, c("<9", "9 to <11", "11 to <50"))
  expect_note(got, "bands.*>=50")
  hand <- transform(data, age = group, group = (group >= 9) + (group >= 11))
  expect_same_fit(got, trial_of(hand, covariates = "age"))
  expect_refusal(trial_of(data, cuts = list(group = c(9, 9))), "rise")
  expect_refusal(trial_of(data, cuts = list(x = 9)), "subgroup")
  expect_refusal(trial_of(transform(data, group = net)), "`cuts`")
})

test_that("an index and a control are picked among many values", {
  data <- transform(people(54), arm = c("new", "old", "none")[net %% 3 + 1], group = net %% 2)
  hand <- people_trial(transform(data[data$arm != "none", ], arm = arm == "new"))
  data$role <- ave(data$id, data$net, FUN = seq_along) - 1
  pick <- function(data, ...) people_trial(data, treated_value = "new", ...)
  got <- pick(data, index_value = 0, control_value = "old")
  expect_same_fit(got, hand)
  flow <- got$flow[got$flow$stage %in% c("networks_other_arm", "members_of_excluded_networks"), ]
  expect_equal(flow$neither, c(18, sum(data$arm == "none" & data$role > 0)))
  expect_refusal(pick(data, control_value = "old"), "`index_value`")
  expect_refusal(pick(data, index_value = 0), "`control_value`")
  expect_refusal(pick(data, index_value = 0, control_value = "new"), "treated arm")
  data$arm[2] <- "none"
  expect_refusal(pick(data, index_value = 0, control_value = "old"), "another arm")
})

test_that("Y and N mark arms, indexes and events, and a blank can be picked", {
  data <- transform(people(), y = as.double(y > 20), kind = ifelse(net > 30, "extra", NA))
  spelt <- transform(
    data,
    arm = c("n", "Y")[arm + 1], role = c("", "Y")[role + 1], y = c("No", "y")[y + 1]
  )
  want <- people_trial(data[data$net <= 30, ])
  expect_same_fit(people_trial(spelt, where = list(kind = "")), want)
})

test_that("a row per visit equals the same trial in wide form", {
  wide <- transform(people(), later = ifelse(id %% 7 == 1, NA, y + cos(id^2)))
  visits <- transform(wide[!is.na(wide$later), ], y = later, visit = 6)
  visits[c("net", "arm", "group", "role")] <- NA
  long <- rbind(visits, transform(wide, visit = 0), transform(visits, visit = 9))
  read <- function(data, ...) people_trial(data, where = list(visit = 6), ...)
  got <- read(long, baseline_rows = list(visit = 0), covariates = "y")
  want <- people_trial(transform(wide, before = y, y = later), covariates = "before")
  expect_same_fit(got, want)
  expect_identical(got$flow, want$flow)
  expect_identical(got$exclusions$rows_filtered, nrow(visits))
  expect_refusal(read(long), "`baseline_rows`")
  expect_refusal(read(rbind(long, visits[1, ]), baseline_rows = list(visit = 0)), "more than one")
  expect_refusal(read(long[-nrow(visits) - 2, ], baseline_rows = list(visit = 0)), "no baseline")
})

test_that("members of several networks are left out and counted", {
  data <- people()
  rows <- which(data$role == 0 & data$net %in% c(3, 8))[c(1, 2, 6)]
  data$id[rows] <- c(1, 1000, 1000)
  got <- people_trial(data, overlap = "exclude")
  expect_same_fit(got, people_trial(data[-rows, ]))
  expect_equal(unlist(got$flow[3, -1]), c(treated = 2, control = 1, neither = 0))
  expect_note(got, "linked")
  expect_refusal(people_trial(data), "`overlap`")
  expect_refusal(trial_of(overlap = "exclude"), "`participant`")
  data$id[3] <- 1
  expect_refusal(people_trial(data, overlap = "exclude"), "as the index")
})

test_that("unequal loss and far values get notes", {
  data <- members(120)
  expect_length(trial_of(data)$notes, 0)
  lost <- seq_along(data$y) %% 4 == 0
  expect_length(trial_of(transform(data, y = replace(y, lost, NA)))$notes, 0)
  expect_note(trial_of(transform(data, y = replace(y, lost & arm == 1, NA))), "Loss to follow-up")
  expect_note(trial_of(transform(data, y = replace(y, 1:2, c(-99, -98)))), "-99, -98.*`missing`")
  expect_note(trial_of(transform(data, x = replace(x, 1, 500)), covariates = "x"), "500. Check")
  expect_length(trial_of(transform(data, y = y > 21))$notes, 0)
})
