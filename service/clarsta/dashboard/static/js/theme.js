// Light or dark: the system's choice, until the user picks the other one.

const STORED = "clarsta.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (systemIsDark.matches ? "dark" : "light");

export function installTheme(button) {
  const theme = () => localStorage.getItem(STORED) ?? systemTheme();
  const other = () => (theme() === "dark" ? "light" : "dark");

  function apply() {
    document.documentElement.className = `${theme()}-mode`;
    button.textContent = theme() === "dark" ? "Light" : "Dark";
    button.setAttribute("aria-label", `Switch to the ${other()} theme`);
    dispatchEvent(new Event("themechange"));
  }

  button.addEventListener("click", () => {
    if (other() === systemTheme()) localStorage.removeItem(STORED);
    else localStorage.setItem(STORED, other());
    apply();
  });
  systemIsDark.addEventListener("change", apply);
  apply();
}
