export const seed = Number(process.env.DIFFERENTIAL_SEED ?? 20_261_224);
