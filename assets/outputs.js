// Hold back a press of a download or print button until the server has drawn that button anew.
// pages/frame/downloads.py says why.

const BUTTONS = '[class*="st-key-output-"] button';
const REFUSING = ':is(input, [role="spinbutton"])[aria-invalid="true"]';
const KEY = /st-key-output-(\S+)-(\d+)(?!\S)/;
const PRINT = "print";
const PAUSE = 40;
const LOOKS_FOR_A_LOST_BUTTON = 25;

const page = (window.mlitrOutputs ??= listen());

export default function ({ data, setStateValue }) {
  page.answered = data.ticket;
  page.ask = (ticket) => setStateValue("ticket", ticket);
}

function listen() {
  const on = (type, act) => addEventListener(type, act, { capture: true });
  const buttonOf = (event) => event.target.closest?.(BUTTONS);
  // Leaving a field redraws the screen, which could move the button from under a held mouse.
  on("mousedown", (event) => buttonOf(event) && event.preventDefault());
  on("click", (event) => page.isReleasing || holdBack(event, buttonOf(event)));
  on("keydown", (event) => {
    if (event.key === "p" && (event.ctrlKey || event.metaKey)) holdBack(event, find(PRINT));
  });
  return { asked: 0, answered: 0, waiting: new Map(), isReleasing: false };
}

async function holdBack(event, pressed) {
  if (!pressed) return;
  event.preventDefault();
  event.stopPropagation();
  const { name } = keyOf(pressed);
  const ticket = (page.asked = Math.max(page.asked, page.answered) + 1);
  page.waiting.set(name, ticket);
  pressed.setAttribute("aria-busy", "true");
  pressed.focus(); // the field that is left sends what was typed in it
  await pause();
  page.ask(page.asked);

  const button = await redrawn(name, ticket);
  if (page.waiting.get(name) !== ticket) return; // a double click counts once
  page.waiting.delete(name);
  if (!button) return;
  // A field keeps to itself a value that it refuses, so the screen is still that of the old one.
  const refusing = [...document.querySelectorAll(REFUSING)].find(isShown);
  if (refusing) return refusing.focus();
  if (document.activeElement === document.body) button.focus({ preventScroll: true });
  if (name === PRINT) {
    await Promise.allSettled([...document.images].map((image) => image.decode()));
    print();
  } else {
    page.isReleasing = true;
    button.click();
    page.isReleasing = false;
  }
}

// The button as drawn for this ticket or a later one; nothing if the new screen lacks it.
async function redrawn(name, ticket) {
  for (let looks = 0; looks < LOOKS_FOR_A_LOST_BUTTON; await pause()) {
    if (page.answered < ticket || document.querySelector("[data-test-script-state=running]")) {
      continue;
    }
    const button = find(name, ticket);
    if (button) return button;
    looks += 1;
  }
}

// A button with a tooltip is in the page twice, and one of the two is hidden.
function find(name, ticket = 0) {
  return [...document.querySelectorAll(BUTTONS)].find((button) => {
    const key = keyOf(button);
    return key.name === name && key.ticket >= ticket && isShown(button);
  });
}

function isShown(element) {
  return element.getClientRects().length > 0;
}

function keyOf(button) {
  const [, name, ticket] = button.closest('[class*="st-key-output-"]').className.match(KEY);
  return { name, ticket: Number(ticket) };
}

function pause() {
  return new Promise((done) => setTimeout(done, PAUSE));
}
