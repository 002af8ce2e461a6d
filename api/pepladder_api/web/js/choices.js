// The values of the settings, under the names that the page shows.

export const INSTRUMENTS = {
  auto: "Auto-detect",
  hcd: "Orbitrap (HCD)",
  tof: "Time of flight",
  cid: "Ion trap (CID)",
};

export const ENZYMES = {
  trypsin: "Trypsin",
  lysc: "Lys-C",
  gluc: "Glu-C",
  chymotrypsin: "Chymotrypsin",
  aspn: "Asp-N",
  none: "None",
};

export const METHODS = { auto: "Automatic", scored: "Scored", exact: "Exact (clean spectra)" };

export const FIXED_MODIFICATIONS = [
  "Carbamidomethyl@C",
  "Carboxymethyl@C",
  "Methylthio@C",
  "TMT6plex@K",
  "TMT6plex@N-term",
  "TMTpro@K",
  "TMTpro@N-term",
  "Label:13C(6)15N(2)@K",
  "Label:13C(6)15N(4)@R",
];

export const VARIABLE_MODIFICATIONS = [
  "Oxidation@M",
  "Deamidated@NQ",
  "Phospho@STY",
  "Acetyl@N-term",
  "Acetyl@K",
  "Gln->pyro-Glu@N-term:Q",
  "GG@K",
  "Methyl@KR",
];
