# One-step predictions of an ARIMA, and the same model on other data. Needs forecast.
source("json.R")
library(forecast)

tight <- function(...) Arima(..., optim.control = list(reltol = 1e-12), kappa = 1e9)
reuse <- function(old, x, ahead = function(new) forecast(new, 5)$mean) {
  new <- Arima(x, model = old, kappa = 1e9)
  list(fitted = tail(fitted(new), 20), mean = ahead(new))
}
air <- tight(window(AirPassengers, end = c(1958, 12)), c(0, 1, 1), c(0, 1, 1), lambda = 0)
huron <- tight(window(LakeHuron, end = 1930), c(2, 0, 0), include.drift = TRUE)
no_august <- replace(AirPassengers, cycle(AirPassengers) == 8, NA)
august <- arima(no_august, c(0, 1, 1), c(0, 1, 1), optim.control = list(reltol = 1e-12), kappa = 1e9)

writeLines(json(list(
  fitted = tail(fitted(air), 20),
  air = reuse(air, AirPassengers),
  # Arima carries the drift on to later dates, but forecast would count it from 1 again.
  huron = reuse(huron, window(LakeHuron, start = 1941), function(new) {
    new$call$xreg <- new$xreg
    predict(new, 5, newxreg = 99:103)$pred
  }),
  august = with(predict(august, 7), list(params = coef(august), mean = pred, psi = se / sqrt(august$sigma2)))
)), "arima_use.json")
