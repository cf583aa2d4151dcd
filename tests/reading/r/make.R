# Writes the files beside it, with R's own writer. Needs survival, haven, tibble, data.table, bit64.
kinds <- data.frame(
  id = 5:1,
  arm = factor(c("Chirurgie", "Médicament", NA, "Chirurgie", "Médicament")),
  grade = ordered(c(3, 1, 2, 3, NA)),
  died = factor(c(0, 1, 1, 0, 0)),
  age = c(61.5, NA, 0.1, 70, NaN),
  nodes = c(0L, NA, 3L, 100000L, 2L),
  smoker = c(TRUE, NA, FALSE, TRUE, FALSE),
  note = c("肝癌", NA, iconv("café", "UTF-8", "latin1"), "", "x"),
  code = as.character(c(10, NA, 2.5, 10, 7)),
  seen = as.Date(c("2020-02-29", NA, "1969-12-31", "2021-01-01", "2021-07-01")),
  at = as.POSIXct(c("2020-07-01 00:00", NA, "2020-01-01 23:30", "2020-01-02 00:00", NA), "Europe/Paris"),
  stay = as.difftime(c(3, NA, 10.5, 1, 2), units = "days"),
  record = bit64::as.integer64(c("9007199254740993", NA, "1", "2", "3")),
  row.names = paste0("P", 1:5)
)
kinds$sex <- haven::labelled_spss(c(1, 2, 9, NA, 1), c(Female = 1, Male = 2), 9, label = "Sex at birth")
kinds$os <- survival::Surv(c(5, 6, 7, 8, NA), c(1, 0, 1, 0, 1))
kinds$drugs <- list("a", c("a", "b"), NULL, "c", "d")
saveRDS(kinds, "kinds.rds")
saveRDS(kinds, "kinds-bzip2-version-2.rds", compress = "bzip2", version = 2)
saveRDS(kinds, "kinds-ascii.rds", ascii = TRUE, compress = FALSE)

set.seed(1)
patients <- tibble::tibble(
  age = round(runif(120, 40, 80)),
  ecog = factor(sample(0:2, 120, TRUE)),
  treatment = factor(sample(c("Drug", "Surgery"), 120, TRUE)),
  died = factor(rbinom(120, 1, 0.3))
)
visits <- data.table::data.table(visit = 1:3, day = data.table::as.IDate("2020-01-01") + 0:2)
model <- lm(age ~ ecog, patients)
twice <- function(x) 2 * x
save(model, patients, twice, visits, file = "workspace.RData", compress = "xz")
saveRDS(1:10, "vector.rds")
