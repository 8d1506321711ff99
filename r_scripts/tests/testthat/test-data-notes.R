# In people(), network 3 has the index 6 and the members 7 to 11, and network 4 the index 12.
subjects <- function() transform(people()[c("id", "net", "role", "arm", "group")], flag = "Y")

outcomes <- function() people()[c("id", "net", "y")]

linked <- function(first = outcomes(), second = subjects(), ...) {
  people_trial(first, indexes = second, ...)
}

changed <- function(data, ids, column, value) {
  data[data$id %in% ids, column] <- value
  data
}

flagged <- list(flag = "Y")
roster_words <- "not left out|no row kept|do not match"

test_that("a member whom the second table puts in another network is refused", {
  moved <- changed(subjects(), 7, "net", 4)
  expect_refusal(
    linked(second = changed(moved, 7, "flag", "N"), where = flagged),
    "participants \"7\", but not in network \"3\".*row 7.*agree"
  )
  twice <- rbind(subjects(), transform(moved[7, ], flag = "N"))
  expect_no_note(linked(second = twice, where = flagged), roster_words)
  overlapping <- linked(second = moved, overlap = "exclude")
  expect_identical(overlapping$exclusions$members_overlapping, 1L)
  expect_no_note(overlapping, roster_words)
})

test_that("a flag in the second table leaves out no member, and a note says so", {
  second <- changed(subjects(), 7:8, "flag", "N")
  trial <- linked(second = second, where = flagged)
  expect_note(trial, "not left out.*2: \"7\", \"8\".*add that column")
  expect_identical(trial$members, nrow(members()))
  expect_no_note(linked(transform(outcomes(), flag = second$flag), second, where = flagged),
                 roster_words)
  expect_no_note(linked(second = changed(second, 6, "flag", "N"), where = flagged), roster_words)
  expect_no_note(linked(second = second, where = flagged, outcomes_of = "indexes"), roster_words)
})

test_that("members whom only the second table has are named", {
  expect_note(linked(outcomes()[-7, ]), "no row kept.*1: \"7\".*no outcome")
  expect_no_note(linked(changed(outcomes(), 7, "y", NA)), roster_words)
  expect_no_note(linked(outcomes()[-6, ]), roster_words)
  for (id in 6:7) {
    second <- changed(subjects(), id, "flag", "N")
    expect_no_note(linked(outcomes()[-7, ], second, where = flagged), roster_words)
  }
  twice <- rbind(subjects(), changed(subjects(), 7, "net", 4)[7, ])
  expect_no_note(linked(outcomes()[-7, ], twice, overlap = "exclude"), roster_words)
})

test_that("ids that never match get one note, if the second table lists members", {
  first <- transform(outcomes(), id = paste0("S-", id))
  expect_note(linked(first), roster_words)
  expect_note(linked(first), "do not match.*taken for members'")
  marked <- linked(transform(first, role = people()$role))
  expect_note(marked, "do not match")
  expect_no_note(marked, "taken for members'")
  expect_no_note(linked(first, subset(subjects(), role == 1)), roster_words)
  expect_no_note(linked(first[-1]), roster_words)
})

long <- function() {
  data <- transform(people(), clinic = ifelse(net > 30, "B", "A"))
  rbind(transform(data, visit = 0, y = y + cos(id)), transform(data, visit = 18))
}

test_that("a `where` column that splits the baseline rows is noted", {
  read <- function(where, baseline = list(), data = long(), ...) {
    people_trial(data, where = c(visit = 18, where), baseline_rows = c(visit = 0, baseline), ...)
  }
  clinic <- list(clinic = "A")
  expect_note(read(clinic), "\"clinic\" would match only 108 of those 128.*`baseline_rows` too")
  expect_no_note(read(clinic, clinic), "baseline rows")
  expect_no_note(read(list(clinic = c("A", "B"))), "baseline rows")
  later <- transform(long(), clinic = ifelse(visit == 0, NA, clinic))
  expect_no_note(read(clinic, data = later), "baseline rows")
  expect_no_note(read(clinic, indexes = subset(long(), visit == 0)), "baseline rows")
})

test_that("an outcome from a baseline row is noted", {
  read <- function(at) people_trial(long(), where = c(visit = at), baseline_rows = c(visit = 0))
  expect_note(read(0), "themselves baseline rows.*later visit")
  expect_no_note(read(18), "baseline rows")
})

test_that("a missed visit is noted where nothing else would count it", {
  data <- subset(long(), id != 7 | visit == 0)
  words <- "picks among people's rows"
  expect_note(people_trial(data, where = c(visit = 18)), paste0(words, ".*1: \"7\".*baseline_rows"))
  expect_no_note(people_trial(data, where = c(visit = 18), baseline_rows = c(visit = 0)), words)
  expect_no_note(people_trial(long(), where = list(visit = 18, clinic = "A")), words)
  once <- changed(transform(people(), flag = "Y"), 7, "flag", "N")
  expect_no_note(people_trial(once, where = flagged), words)
})

test_that("far values of `follow_up` and of a column with `cuts` are noted, if analysed", {
  data <- transform(people(), time = 2 + cos(id), group = 20 + net %/% 2)
  read <- function(data) people_trial(data, follow_up = "time", cuts = list(group = 29))
  expect_no_note(read(data), "far from")
  expect_note(read(changed(data, 7, "time", 365)), "\"time\" has values far.*365")
  coded <- changed(data, 6, "group", 999)
  expect_note(read(coded), "\"group\" has values far.*999.*`missing`")
  expect_no_note(read(changed(changed(coded, 7, "time", 365), 7:11, "y", NA)), "far from")
  expect_no_note(read(changed(data, 7, "group", 999)), "far from")
})

test_that("a code that recurs beyond a scale is noted", {
  data <- transform(people(), y = 1 + id %% 5)
  members <- which(data$role == 0)
  expect_no_note(people_trial(changed(data, members[1:2], "y", 9)), "far from")
  expect_note(people_trial(changed(data, members[1:3], "y", 9)), "values far.*9.*`missing`")
  expect_no_note(people_trial(changed(data, members[1:3], "y", 7)), "far from")
})
