"use strict";
// Finds text whatever its case and accents, and however the words of a street's name are shortened.
const search = (() => {
  const SAME = [
    "street st str", "saint st", "road rd", "drive dr", "avenue ave av", "boulevard blvd", "court crt ct",
    "crescent cres cr", "place pl", "lane ln", "terrace terr ter", "parkway pkwy pky", "highway hwy", "circle cir circ",
    "square sq", "trail trl", "close cl", "grove grv", "gardens gdns", "heights hts", "mount mt", "way wy",
    "north n", "south s", "east e", "west w", "strasse straße str", "chemin ch", "route rte",
  ].map((words) => words.split(" "));
  const spellings = new Map();
  for (const words of SAME) for (const word of words) spellings.set(word, [...(spellings.get(word) ?? []), ...words]);

  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const wordsOf = (text) => folded(text).split(/\s+/).map((word) => word.replace(/[.,]$/, "")).filter(Boolean);
  // Each word stands with all its spellings, as in "/dr/drive/".
  const haystack = (text) => wordsOf(text).map((word) => `/${(spellings.get(word) ?? [word]).join("/")}/`).join(" ");

  // A test of haystacks. It wants the words in their order if some haystack has them so, or else anywhere.
  function matcher(query, haystacks) {
    const words = wordsOf(query);
    if (!words.length) return Object.assign(() => true, { isEmpty: true });
    // "King St E" must not find the west end, nor "Street 1" the eleventh.
    const isWhole = (word, k) => k > 0 && /^([nsew]|\d+)$/.test(word);
    const parts = words.map((word, k) => isWhole(word, k) ? `/${word}/` : word);
    const phrase = new RegExp(parts.map((part) => part.replace(/[^\p{L}\p{N}]/gu, escaped)).join("\\S* \\S*"), "u");
    const inOrder = (text) => phrase.test(text), anywhere = (text) => parts.every((part) => text.includes(part));
    return Object.assign(haystacks().some(inOrder) ? inOrder : anywhere, { isEmpty: false });
  }
  const escaped = (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`;
  return { haystack, matcher };
})();
