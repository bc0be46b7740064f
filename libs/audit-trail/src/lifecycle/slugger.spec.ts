import { describe, expect, it } from 'vitest';
import { TransliteratingSlugger } from './slugger.js';

const slug = (text) => new TransliteratingSlugger().slug(text);

describe('the default slugger', () => {
  it.each([
    ['news新闻news', 'news-xin-wen-news'],
    ['iPhoneケース', 'iphone-kesu'],
    ['BTS방탄', 'bts-bangtan'],
    ['abcПривет新闻', 'abc-privet-xin-wen'],
    ['東京の天気', 'dong-jing-no-tian-qi'],
    ['sun🎉day', 'sun-day'],
  ])('sets the parts of %s apart', (text, expected) => expect(slug(text)).toBe(expected));

  it.each([
    ['𝐁𝐢𝐠 𝓼𝓪𝓵𝓮 𝟐', 'big-sale-2'],
    ['ⓑⓘⓖ ①', 'big-1'],
    ['ʙɪɢ ꜱᴀʟᴇ', 'big-sale'],
    ['ＡＢＣ　１２', 'abc-12'],
    ['ｶﾞｰﾃﾞﾝ', 'gaden'],
    ['STRAẞE', 'strasse'],
  ])('keeps the styled letters of %s', (text, expected) => expect(slug(text)).toBe(expected));

  it.each([
    ['ガーデン', 'gaden'],
    ['co\u00adoperate', 'cooperate'],
    ['5µm', '5um'],
    ['donʼt', 'dont'],
    ['ทำ', 'tham'],
  ])('leaves %s one word', (text, expected) => expect(slug(text)).toBe(expected));

  it.each(['Crème brûlée', 'Tiếng Việt', 'йод ёж', 'ガーデン', '새 소식'])(
    'makes the same of %s, composed or decomposed',
    (text) => expect(slug(text.normalize('NFD'))).toBe(slug(text)),
  );
});
