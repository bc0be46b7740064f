declare const it: (name: string, body: () => Promise<void>) => void;

export const test = it;
