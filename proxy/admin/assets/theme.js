// A classic script in the head, so that a saved theme applies before the first paint.
{
  const KEY = 'orderguard-theme';
  const system = matchMedia('(prefers-color-scheme: dark)');
  let chosen;
  try {
    chosen = localStorage.getItem(KEY);
  } catch {
    // Storage can be blocked; the choice then lasts until the page closes.
  }
  const systemTheme = () => (system.matches ? 'dark' : 'light');
  const apply = () => {
    const theme = chosen ?? systemTheme();
    document.documentElement.dataset.theme = theme;
    document.getElementById('theme')?.setAttribute('aria-pressed', String(theme === 'dark'));
  };
  const toggle = () => {
    const next = document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark';
    // Switching back to the system's theme means following it again.
    chosen = next === systemTheme() ? undefined : next;
    apply();
    try {
      if (chosen) localStorage.setItem(KEY, chosen);
      else localStorage.removeItem(KEY);
    } catch {
      // As above.
    }
  };
  apply();
  system.addEventListener('change', apply);
  addEventListener('DOMContentLoaded', () => {
    apply();
    document.getElementById('theme').addEventListener('click', toggle);
  });
}
