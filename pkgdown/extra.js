// Typesets the equations, and lists a page's sections beside it.
renderMathInElement(document.querySelector("main"), { throwOnError: false });

const contents = document.querySelector("#toc");
const headings = [...document.querySelectorAll("main h2[id], main h3[id]")];
if (contents && headings.length > 1) {
  const list = contents.appendChild(document.createElement("ul"));
  list.className = "nav flex-column";
  for (const heading of headings) {
    const link = list.appendChild(document.createElement("li")).appendChild(document.createElement("a"));
    const className = heading.tagName === "H3" ? "nav-link ms-3" : "nav-link";
    Object.assign(link, { className, href: `#${heading.id}`, textContent: heading.textContent });
  }
} else {
  contents?.remove();
}
