// The patient's form on a phone: number keyboards, and a way down to the card.

window.mlitrPatient ??= (() => {
  // That keyboard may have no minus sign, so it is only for what is never negative.
  const askForDigits = () => {
    const fields = '[class*="st-key-"][class*="-unsigned"] input:not([inputmode="decimal"])';
    for (const field of document.querySelectorAll(fields)) field.inputMode = "decimal";
  };
  new MutationObserver(askForDigits).observe(document.body, { childList: true, subtree: true });
  askForDigits();

  addEventListener("click", ({ target }) => {
    if (!target.closest?.(".mlitr-to-card")) return;
    document.activeElement?.blur(); // the field that is left sends what was typed in it
    document.querySelector(".st-key-answer").scrollIntoView();
  });
  return true;
})();
