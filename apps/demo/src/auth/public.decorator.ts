import { Reflector } from '@nestjs/core';

/** Lets a route be called without a token. */
export const Public = Reflector.createDecorator<void, true>({ transform: () => true });
