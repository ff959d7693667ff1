// Start a deck of slides. This runs after reveal.js has loaded, and before MathJax does.
Reveal.initialize({
  width: 1280,
  height: 720,
  margin: 0,
  maxScale: 4,
  center: false,
  hash: true,
  transition: "none",
  backgroundTransition: "none",
  controlsTutorial: false,
  scrollActivationWidth: null,
  plugins: [RevealNotes],
});

// reveal.js leaves every key to a focused slider. Take back those that a presenter's remote sends.
const turns = { PageDown: Reveal.next, " ": Reveal.next, PageUp: Reveal.prev, Escape: () => {} };
document.querySelector(".slides").addEventListener("keydown", (event) => {
  if (event.target.type === "range" && event.key in turns) {
    event.preventDefault();
    event.stopPropagation();
    event.target.blur();
    turns[event.key]();
  }
});
Reveal.on("slidechanged", () => document.activeElement.blur());

// Set an equation as large as fits. Its slide may be hidden, so a copy is measured.
function fit(equation) {
  const copy = document.body.appendChild(equation.querySelector("mjx-container").cloneNode(true));
  copy.style.cssText = "position: absolute; font-size: 100px";
  const size = Math.min(50, (100 * 1100) / copy.offsetWidth, (100 * 270) / copy.offsetHeight);
  equation.style.fontSize = `${Math.floor(size)}px`;
  copy.remove();
}

// The speaker's window lacks MathJax's styles, so the notes get MathML, which browsers can draw.
async function typeset() {
  for (const formula of document.querySelectorAll(".math")) {
    const tex = formula.textContent;
    const options = { display: formula.classList.contains("block") };
    if (formula.closest(".notes")) {
      formula.innerHTML = await MathJax.tex2mmlPromise(tex, options);
    } else {
      formula.replaceChildren(await MathJax.tex2chtmlPromise(tex, options));
    }
  }
  MathJax.startup.document.updateDocument();
  document.querySelectorAll(".equation").forEach(fit);
  document.body.classList.add("typeset");
}

window.MathJax = {
  chtml: { matchFontHeight: false, mtextInheritFont: true },
  options: { enableMenu: false },
  startup: { pageReady: typeset },
};
