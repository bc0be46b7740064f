import { createParamDecorator } from '@nestjs/common';
import { requestOf } from './api-request.js';

/** Who is acting: the caller, or the user whom the caller impersonates. */
export const CurrentUser = createParamDecorator((_data, context) => requestOf(context).user);
