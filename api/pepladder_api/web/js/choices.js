// The values of the settings, under the names that the page shows.

export const WORK_IT_OUT = "Work it out";

export const INSTRUMENTS = {
  auto: WORK_IT_OUT,
  hcd: "Orbitrap (HCD)",
  tof: "Time of flight",
  cid: "Ion trap (CID)",
};

export const ENZYMES = {
  auto: WORK_IT_OUT,
  trypsin: "Trypsin",
  lysc: "Lys-C",
  argc: "Arg-C",
  gluc: "Glu-C",
  chymotrypsin: "Chymotrypsin",
  elastase: "Elastase",
  pepsin: "Pepsin",
  aspn: "Asp-N",
  lysn: "Lys-N",
  thermolysin: "Thermolysin",
  none: "None",
};

export const METHODS = { auto: "Automatic", scored: "Scored", exact: "Exact (clean spectra)" };

export const EFFORTS = { fast: "Fast", normal: "Normal", thorough: "Thorough" };

export const FIXED_MODIFICATIONS = [
  "Carbamidomethyl@C",
  "Carboxymethyl@C",
  "Methylthio@C",
  "TMT6plex@K",
  "TMT6plex@N-term",
  "TMTpro@K",
  "TMTpro@N-term",
  "iTRAQ4plex@K",
  "iTRAQ4plex@N-term",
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
