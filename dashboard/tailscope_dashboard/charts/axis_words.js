// Plotly ends large numbers with k, M, B or T. Its axes look each label up in `labelalias`, and this
// one answers for any label, so that the words are right after a zoom and in tooltips too.

const SIZES = { T: 1e12, B: 1e9, M: 1e6, k: 1e3, m: 1e-3, μ: 1e-6, n: 1e-9, p: 1e-12 };
const WORDS = { T: " trillion", B: " bn", M: " million" };

const NUMBER_WORDS = {
  hasOwnProperty(label) {
    const [, sign, digits, letter] = /^(−?)([\d,.]+)([TBMkmμnp])$/.exec(label) ?? [];
    if (!letter) return false;
    const value = Number(digits.replaceAll(",", "")) * (letter in WORDS ? 1 : SIZES[letter]);
    this[label] = sign + value.toLocaleString("en", { maximumSignificantDigits: 4 }) + (WORDS[letter] ?? "");
    return true;
  },
};

function withNumberWords(layout) {
  for (const [name, axis] of Object.entries(layout)) {
    if (/^[xy]axis\d*$/.test(name) && axis.type !== "category") axis.labelalias = NUMBER_WORDS;
  }
  return layout;
}
